"""What the pages say about a table or a design: diagnoses, cures and summaries."""
