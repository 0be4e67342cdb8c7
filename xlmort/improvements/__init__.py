"""Making improvement scales: from a table, a fit or a published source, and by convergence to a long-term rate."""
