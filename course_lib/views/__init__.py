"""Pictures, tables and explorers. Only these modules use Matplotlib and the widgets."""
