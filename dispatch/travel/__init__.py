"""What changes driving times: closures, and the speeds that are learnt from the fleet."""
