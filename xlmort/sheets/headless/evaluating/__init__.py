"""Running the engine, and settling which of its results are fresh."""
