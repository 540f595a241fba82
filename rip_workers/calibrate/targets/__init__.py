"""The wedge and the field of dots that a machine prints to be measured."""
