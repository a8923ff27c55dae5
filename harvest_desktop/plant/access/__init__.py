"""Who may do what: accounts, sign-in and permissions."""
