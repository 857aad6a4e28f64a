"""The browser console: pages and their live parts are rendered here, and every change is an operation."""
