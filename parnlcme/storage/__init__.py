"""Result files, and the journal that makes a run resumable. The only importer of h5py."""
