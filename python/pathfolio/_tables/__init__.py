"""Tables and labels: any panel as one `Table`, lined up with others by date and name."""
