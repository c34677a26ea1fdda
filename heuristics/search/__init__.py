"""What all searches share: the LP solution, the incumbent, the search state and its moves."""
