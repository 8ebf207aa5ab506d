"""The CF conventions: from raw variables to parameters and axes."""
