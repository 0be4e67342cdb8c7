"""From a formula as Excel stores it to one that the engine evaluates as Excel would."""
