"""Excel's formula language: addresses, parsing, function signatures and values."""
