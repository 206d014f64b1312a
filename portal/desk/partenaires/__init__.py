"""Welcoming a partner: its organisation, account, token and webhook in one step."""
