"""The steps by which `IndexedProblem` is built. Nothing outside `lotwise.domain` needs them."""
