"""Responses and fragilities from analyses made with other tools."""
