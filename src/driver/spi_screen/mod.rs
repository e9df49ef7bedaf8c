//! The DiceMaster driver.
