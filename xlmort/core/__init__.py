"""What every folder shares: errors, warnings, labelled results, dates and simulated paths."""
