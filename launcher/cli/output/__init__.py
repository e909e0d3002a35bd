"""What the commands print: tables, summaries, progress and the live screen."""
