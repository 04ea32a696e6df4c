! Reads a whole text input of either release, with the observation for first axis, so that each spectrum is strided.
module text_input
  implicit none

  ! The caller's default real, which the 3.2 program sets to 64 bits by a compiler option.
  real, allocatable :: position(:, :), land_fraction(:), observed(:, :), background(:, :), height(:, :)
  real, allocatable :: fractions(:, :), means(:, :, :), stddev(:, :), imager_background(:, :)
  integer, allocatable :: channels(:), imager_channels(:), tops(:, :)
  integer :: sensor, n_channels, n_observations, n_imager = 0, n_clusters = 0
  logical :: has_imager

contains

  subroutine read_input(path, has_land)
    character(*), intent(in) :: path
    logical, intent(in) :: has_land
    character(50) :: line
    integer :: unit, n, i

    open (newunit=unit, file=path, status='old', action='read')
    read (unit, *) sensor
    read (unit, *) n_channels
    allocate (channels(n_channels))
    read (unit, *) channels
    read (unit, *) n_observations
    line = ''
    do while (verify(line, ' '//achar(9)//achar(13)) == 0)
      read (unit, '(a)') line
    end do
    backspace (unit)
    has_imager = index(line, '.') == 0
    if (has_imager) read (unit, *) n_imager
    allocate (imager_channels(n_imager))
    if (has_imager) read (unit, *) imager_channels
    if (has_imager) read (unit, *) n_clusters

    n = n_observations
    allocate (position(n, 2), land_fraction(n), tops(n, 2))
    allocate (observed(n, n_channels), background(n, n_channels), height(n, n_channels))
    allocate (fractions(n, n_clusters), means(n, n_imager, n_clusters), stddev(n, n_imager), imager_background(n, n_imager))
    do i = 1, n
      if (has_land) then
        read (unit, *) position(i, :), land_fraction(i), tops(i, :)
      else
        read (unit, *) position(i, :)
        read (unit, *) tops(i, :)
      end if
      read (unit, *) observed(i, :)
      read (unit, *) background(i, :)
      read (unit, *) height(i, :)
      if (has_imager) read (unit, *) fractions(i, :), means(i, :, :), stddev(i, :), imager_background(i, :)
    end do
    close (unit)
  end subroutine read_input

end module text_input
