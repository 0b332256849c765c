"""Problems and schedules: their types, their validation, and their mapping to messages."""
