"""Dates as users write them, and the calendars that they are in."""
