"""An admission controller for shared radio spectrum."""
