/*
 * serial.h
 *	  Serials and the keys that order them.
 */
#ifndef MIGRATOR_SERIAL_H
#define MIGRATOR_SERIAL_H

#define SERIAL_ZERO_KEY "a0"

extern char *serial_canonical(const char *text);
extern char *serial_require(const char *text);
extern char *serial_leading_number(const char *identity);
extern char *serial_sort_key(const char *canonical);

#endif /* MIGRATOR_SERIAL_H */
