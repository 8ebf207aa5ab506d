"""From a query to values: axes, layouts, shapes, plans and samples. No Django and no HTTP."""
