"""What gathers the study: the sidebar, choosers and uploads."""
