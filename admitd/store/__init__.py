"""SQLite and PostgreSQL behind one small interface: `admitd.store.store.Store`."""
