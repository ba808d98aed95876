"""Pictures of results. No display is needed, and a logarithmic axis has no lower limit."""
