"""Designs that draw their settings at random and have bounded scores."""
