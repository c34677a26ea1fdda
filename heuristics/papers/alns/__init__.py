"""The adaptive large neighbourhood search of Lamghari and Dimitrakopoulos (2015), G-2015-93."""
