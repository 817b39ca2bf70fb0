"""The hybrid schemes: each slot has its own users, order, loads and powers."""
