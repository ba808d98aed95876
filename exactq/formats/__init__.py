"""What goes in and out as text: model files, queries and tables of results."""
