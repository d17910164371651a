"""Families of joint distributions, and their closed forms."""
