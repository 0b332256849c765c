"""Times and prices runs under every rule. It is compiled: see `native.marks` for what that rules out."""
