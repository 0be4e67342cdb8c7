"""What the templates are built from: their look, their charts, and the sheets and inputs that they share."""
