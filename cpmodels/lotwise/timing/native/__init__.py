"""Turns the core's Python into machine code, keeps that between runs, and calls it."""
