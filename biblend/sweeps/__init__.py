"""Many runs of one problem, with some of its numbers or options varied."""
