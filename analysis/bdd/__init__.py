"""Binary decision diagrams, for fault trees and for block diagrams that share blocks."""
