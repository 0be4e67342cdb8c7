"""Excel functions that xlmort evaluates itself, because the engine lacks them or differs from Excel."""
