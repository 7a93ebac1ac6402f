"""Markets: validated panels on one set of dates and stocks, and what is amiss in them."""
