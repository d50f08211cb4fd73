"""What a store holds: code generated from protos/admitd/records."""
