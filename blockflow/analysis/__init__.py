"""What a filter does: its response, its zeros and poles, its stability, and how it bears rounding."""

from blockflow.analysis.findings import Analysis
from blockflow.analysis.response import FrequencyResponse, frequency_response
from blockflow.analysis.summary import analyze

__all__ = ["Analysis", "FrequencyResponse", "analyze", "frequency_response"]
