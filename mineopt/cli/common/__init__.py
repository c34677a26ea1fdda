"""The options, the console and the summaries that the commands share."""
