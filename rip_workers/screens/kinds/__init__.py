"""The functions that make each screen from a ticket. `ticket.screens.SCREENS` names them."""
