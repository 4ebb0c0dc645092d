"""Offline optima of the problems on trees and graphs."""
