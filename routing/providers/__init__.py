"""Sources of travel times. Each meets `contract.Provider`, and one test suite runs on all."""
