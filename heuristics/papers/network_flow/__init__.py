"""The method of de Freitas Silva, Lamghari and Dimitrakopoulos (2014), G-2014-61."""
