"""The audit log in the forms that auditors get: exports, explanations and bundles."""
