"""The API: code generated from protos/admitd/v1/admission.proto."""
