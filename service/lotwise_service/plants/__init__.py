"""Plants and plans that are stored for their owner, with their revisions."""
