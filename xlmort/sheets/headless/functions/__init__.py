"""Excel's functions that are evaluated here, because the engine lacks them or differs."""
