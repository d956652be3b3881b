"""Beats and pauses, found second by second without looking ahead."""
